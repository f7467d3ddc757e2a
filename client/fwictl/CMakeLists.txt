fwi_program(fwictl fwi_commands)
