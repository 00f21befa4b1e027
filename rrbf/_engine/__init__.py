"""The engine behind both the paper's settings and the default interpolator.

Data flows one way, and each stage imports only from those before it:

    sites -> cover/ -> local/ -> blend/

`sites` merges repeated points. `cover` places the patches, `local` fits each of them, and `blend`
evaluates the result. `numerics` lies beneath them all. Above them, `layout` holds what depends on
the nodes alone, `rounds` refits the poor patches on the stencils of `rivals`, and `noise/` and
`jumps/` serve those options. `surface` runs the stages in turn.
"""
