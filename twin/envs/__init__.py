"""The Gymnasium environments, and the policies that are compared in them."""
