"""The assessment model and its hand-written adjoint. A name that starts with `d_` is the objective's gradient."""
