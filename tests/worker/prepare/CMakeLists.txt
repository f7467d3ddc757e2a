fwi_test(prepare_test fwi_prepare)
