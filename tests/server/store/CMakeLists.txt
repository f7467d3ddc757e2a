fwi_test(store_test fwi_store)
fwi_off_the_hot_path(store_test)
# The formats' function Store would hide the server's class.
set_source_files_properties(kept_index_test.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
