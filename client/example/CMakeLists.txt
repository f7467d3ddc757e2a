fwi_library(fwi_example PUBLIC fwi_formats)
set(jobs camembert.toml camembert-shots.toml valhall3d.toml valhall3d-shots.toml)
fwi_embed(fwi_example ${jobs} FROM ${PROJECT_SOURCE_DIR}/docs/examples)
