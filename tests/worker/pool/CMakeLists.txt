fwi_test(pool_test fwi_pool)
fwi_off_the_hot_path(pool_test)
