"""The vector path: units of one channel and one mode, hundreds of histories at a time.

Each round takes every history, or lane, through one life. A round is a series of short loops with
few branches, which LLVM turns into vector code; a scenario runs only the stages that it needs.
"""
