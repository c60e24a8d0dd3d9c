from splcm.cli import main

main(prog_name="splcm")
