context:
  version: "0.7.0"

package:
  name: svpipe
  version: ${{ version }}

# For Bioconda, give the `url` and the `sha256` of a release's tarball instead.
source:
  path: ../..

build:
  number: 0
  skip: win
  script: build.sh

requirements:
  build:
    - ${{ compiler('rust') }}
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - clangdev
    - cmake
    - make
    - pkg-config
  run_exports:
    - ${{ pin_subpackage('svpipe', upper_bound='x') }}

tests:
  - script:
      - sv-simulate --output data --genome-size 200k --variants 4 --max-size 2k --classes deletion
      - sv-call -r data/ref.fa -o calls.bcf data/sample.bam
      - sv-validate --truth data/truth.vcf calls.bcf
      - sv-slurm --help

about:
  summary: A structural-variant caller for paired-end short reads
  license: MIT OR Apache-2.0
  license_file:
    - LICENSE-MIT
    - LICENSE-APACHE
    - third-party/
