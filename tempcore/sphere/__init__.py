"""The sphere: positions, grids, meshes, land and regions."""
