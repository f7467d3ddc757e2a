# Whole jobs, from the job file to the outputs, with the service's part played by a plain loop.
fwi_test(jobs_test fwi_example fwi_jobfile fwi_inversion fwi_shot)
target_compile_definitions(jobs_test PRIVATE FWI_EXAMPLES="${PROJECT_SOURCE_DIR}/docs/examples")
