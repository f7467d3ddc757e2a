fwi_test(misfit_test fwi_misfit rapidcheck)
