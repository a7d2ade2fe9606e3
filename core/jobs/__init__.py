"""One line is one job: on threads or workers, on a cluster, or from an earlier run."""
