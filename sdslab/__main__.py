from sdslab.cli import main

main()
