title: A probabilistic layer
about: >-
  An oracle returns one vertex of a polytope, so its output has no useful derivative. A probabilistic
  layer returns the mean of a distribution over vertices, which moves smoothly with θ.
figures:
  layer:
    title: On a two-dimensional polytope
    kind: drawing
    draw: inferopt.runner.reproduce.polytope.plot_polytope
