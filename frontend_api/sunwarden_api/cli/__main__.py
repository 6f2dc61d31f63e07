from sunwarden_api.cli import main

main()
