format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/rerun
      - file: notebooks/data
  - caption: TempLS
    chapters:
      - file: notebooks/templs_model
      - file: notebooks/templs_integration
      - file: notebooks/templs_fem
      - file: notebooks/templs_spatial
  - caption: Berkeley Earth
    chapters:
      - file: notebooks/berkeley_decomposition
      - file: notebooks/berkeley_correlation
      - file: notebooks/berkeley_kriging
      - file: notebooks/berkeley_solving
      - file: notebooks/berkeley_climatology
      - file: notebooks/berkeley_reliability
      - file: notebooks/berkeley_scalpel
      - file: notebooks/ocean
  - caption: Error bars
    chapters:
      - file: notebooks/jackknife
      - file: notebooks/spatial_uncertainty
      - file: notebooks/ensemble
      - file: notebooks/error_bars
  - caption: Stations and grid boxes
    chapters:
      - file: notebooks/moments
      - file: notebooks/extremes
  - caption: In practice
    chapters:
      - file: notebooks/which_method
      - file: notebooks/your_region
      - file: notebooks/monthly_report
      - file: book/extract
      - file: book/homogenise
  - caption: The real record
    chapters:
      - file: book/real_record/warming
      - file: book/real_record/curves
      - file: book/real_record/my_country
      - file: book/real_record/national
      - file: book/real_record/climate
      - file: book/real_record/adjustments
      - file: book/real_record/homogenising
      - file: book/real_record/over_correction
      - file: book/real_record/methods
      - file: book/real_record/calibration
      - file: book/real_record/year_chance
      - file: book/real_record/papers
  - caption: Reference
    chapters:
      - file: book/data
      - file: book/downloads
      - file: book/regions
      - file: book/outputs
      - file: book/performance
      - file: book/notation
      - file: book/glossary
      - file: book/errata
      - file: book/contributing
      # `tempcore book` writes these three from the code.
      - file: book/commands
      - file: book/api
        sections:
          - glob: book/api/*
      - file: book/equation_index
      - file: book/bibliography
