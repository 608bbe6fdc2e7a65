"""The executable book: what its chapters share, and how it is run and rendered."""
