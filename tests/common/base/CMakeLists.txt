fwi_test(base_test fwi_base rapidcheck)
