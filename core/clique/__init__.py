"""Maximum clique. Dense graphs go to the packing engine as their complement."""
