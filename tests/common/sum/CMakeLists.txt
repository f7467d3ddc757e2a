fwi_test(sum_test fwi_sum rapidcheck)
