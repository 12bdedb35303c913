from kyx_driver.cli.main import main

main()
