"""What `twin.__all__` offers for rehearsals. Import it from `twin`: the modules here may move."""
