// Asks the system for numbers until one is `secret`, and gives the number of tries.
fun ask(tries) =
  let guess = extern read() in
  if guess = secret then tries
  else
    let shown = extern hint(guess < secret) in
    ask(tries + 1)
in
ask(1)
