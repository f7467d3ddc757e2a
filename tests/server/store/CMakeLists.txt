fwi_test(store_test fwi_store)
fwi_off_the_hot_path(store_test)
