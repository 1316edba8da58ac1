"""Surface, landmarks, regions, keep-outs and generated heads."""
