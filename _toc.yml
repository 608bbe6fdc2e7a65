format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/rerun
      - file: notebooks/data
  - caption: Stations and grid boxes
    chapters:
      - file: notebooks/moments
      - file: notebooks/extremes
  - caption: Reference
    chapters:
      - file: book/data
      # `tempcore book` writes these three from the code.
      - file: book/commands
      - file: book/api
      - file: book/equation_index
      - file: book/bibliography
