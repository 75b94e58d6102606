"""The Processing algorithms, one a file. The provider finds them by itself."""
