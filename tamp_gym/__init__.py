"""Robot task-and-motion planning as Gymnasium environments."""
