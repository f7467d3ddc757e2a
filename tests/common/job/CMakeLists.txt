fwi_test(job_test fwi_job)
