format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/install
      - file: book/first-fit
      - file: book/which-method
      - file: book/traps
      - file: book/glossary
  - caption: The report and its companions
    numbered: 1
    chapters:
      - file: book/data-screening
      - file: book/tag-likelihood
      - file: book/release-age
      - file: book/error-structures
      - file: book/length-frequency
      - file: book/time-varying
      - file: book/integrated-model
      - file: book/decades
      - file: book/band-timing
      - file: book/otolith-models
      - file: book/assessment-inputs
      - file: book/real-bluefin
      - file: book/hampton
      - file: book/hearn-polacheck
      - file: book/leigh-hearn
      - file: book/size-limits
  - caption: Beyond the report
    numbered: 1
    chapters:
      - file: book/one-stage
      - file: book/posteriors
      - file: book/free-form
      - file: book/third-capture
      - file: book/gear-and-ageing
  - caption: Manual
    chapters:
      - file: book/notation
      - file: book/own-data
      - file: book/options
      - file: book/checks
      - file: book/aged-fish
      - file: book/smooth
      - file: book/captures
      - file: book/lengths
      - file: book/bayes
      - file: book/file-formats
      - file: book/api
      - file: book/real-data
      - file: book/speed
      - file: book/contributing
  - caption: Sources
    chapters:
      - file: book/reproduction
      - file: book/archive
      - file: book/errata
      - file: book/bibliography
