fwi_test(rpc_test fwi_rpc fwi_display)
fwi_off_the_hot_path(rpc_test)
