fwi_program(fwi-worker fwi_pool fwi_cli)
