fun spin(i) = spin(i + 1) in
if x then spin(0) else 7
