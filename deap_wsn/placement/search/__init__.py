"""The local searches. They know a model only by the sensing and energy interfaces."""
