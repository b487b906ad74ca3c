"""The jobs that users do, each made of loading, solving and writing."""
