# Run `make reproduce` to recreate these files. No independent check has been made yet.
---
version: https://codecheck.org.uk/spec/config/1.0/
paper:
  title: Robust Spatiotemporal Epidemic Modeling with Integrated Adaptive Outlier Detection
  authors:  # of the workflow: the specification makes the first its corresponding author
    - name: The rstgam contributors
  reference: https://arxiv.org/abs/2507.09380
source: >-
  An independent implementation. Haoming Shi, Shan Yu and Eric C. Chi wrote the paper, and none of
  this workflow.
manifest:
- file: results/README.md
  comment: The replication report.
- file: results/ledger.csv
  comment: The verdict on each claim. Its other settings are from `make extensions`.
- file: results/horseshoe/figure1_truth.png
  comment: Figure 1
- file: results/horseshoe/figure2_surface_mise.png
  comment: Figure 2
- file: results/horseshoe/table1.csv
  comment: Table 1
- file: results/horseshoe/table1.tex
  comment: Table 1
- file: results/synthetic_us/figure3_surfaces.png
  comment: Figure 3
- file: results/synthetic_us/table2.csv
  comment: Table 2
- file: results/synthetic_us/table2.tex
  comment: Table 2
- file: results/synthetic_us/figure4_curves.png
  comment: Figure 4
- file: results/synthetic_us/curves.csv
  comment: Figure 4
- file: results/covid/dictionary.csv
  comment: Table 3
- file: results/covid/figure5_mesh.png
  comment: Figure 5
- file: results/covid/figure6_phases.png
  comment: Figure 6
- file: results/covid/phases.csv
  comment: Figure 6
- file: results/covid/flagged.csv
  comment: Figure 6
- file: results/covid/figure7_curves.png
  comment: Figure 7
- file: results/covid/curves.csv
  comment: Figure 7
- file: results/covid/figure8_urban_and_age.png
  comment: Figure 8
- file: results/covid/effects.csv
  comment: Figure 8
- file: results/sensitivity/specification_curve.png
  comment: The counties flagged at other settings, from `make extensions`.
