from rbdo.cli import main

main()
