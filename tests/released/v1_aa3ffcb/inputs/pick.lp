Maximize
 a + b + c
Subject To
 two: a + b + c <= 2
Binaries
 a b c
End
