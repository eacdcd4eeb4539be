(** Values, and the integer operators of WebAssembly.

    A value is its bit pattern, read as a natural number. Validation keeps the types apart, so a value
    carries none. The null reference is zero. *)
From Coq Require Export ZArith List Bool.
Export ListNotations.
Local Open Scope Z_scope.

Inductive width := W32 | W64.

Definition bits w := match w with W32 => 32 | W64 => 64 end.
Definition all_ones w := match w with W32 => 4294967295 | W64 => 18446744073709551615 end.
Definition sign_bit w := match w with W32 => 2147483648 | W64 => 9223372036854775808 end.

(** [z] modulo [2 ^ bits w]. *)
Definition wrap w z := Z.land z (all_ones w).
Definition signed w z := if z <? sign_bit w then z else z - 2 * sign_bit w.
Definition nonzero z := negb (z =? 0).

(** The lowest [count] bits of [z], read with a sign. *)
Definition sign_extend count z :=
  let low := Z.land z (Z.ones count) in if Z.testbit z (count - 1) then low - Z.shiftl 1 count else low.

(** The width of a number, or [None] for a vector or a reference. *)
Definition kind := option width.
Definition fit (k : kind) z := match k with Some w => wrap w z | None => z end.

Inductive operator :=
| Add | Sub | Mul | DivS | DivU | RemS | RemU | And | Or | Xor | Shl | ShrS | ShrU | Rotl | Rotr
| Eq | Ne | LtS | LtU | GtS | GtU | LeS | LeU | GeS | GeU
| Eqz | Neg | Clz | Ctz | Popcnt | Extend8S | Extend16S | Extend32S | Wrap | ExtendS | ExtendU.

Definition is_unary op :=
  match op with
  | Eqz | Neg | Clz | Ctz | Popcnt | Extend8S | Extend16S | Extend32S | Wrap | ExtendS | ExtendU => true
  | _ => false
  end.

(** [w] is the width of the operands. *)
Definition result_width op w :=
  match op with
  | Eq | Ne | LtS | LtU | GtS | GtU | LeS | LeU | GeS | GeU | Eqz | Wrap => W32
  | ExtendS | ExtendU => W64
  | _ => w
  end.

Fixpoint trailing_zeros p := match p with xO p => 1 + trailing_zeros p | _ => 0 end.
Fixpoint ones_in p := match p with xO p => ones_in p | xI p => 1 + ones_in p | xH => 1 end.

(** The result before it is wrapped, for operands in range. A unary operator ignores [b]. *)
Definition exact op w a b :=
  match op with
  | Add => a + b
  | Sub => a - b
  | Mul => a * b
  | DivS => Z.quot (signed w a) (signed w b)
  | DivU => a / b
  | RemS => Z.rem (signed w a) (signed w b)
  | RemU => a mod b
  | And => Z.land a b
  | Or => Z.lor a b
  | Xor => Z.lxor a b
  | Shl => Z.shiftl a (b mod bits w)
  | ShrS => Z.shiftr (signed w a) (b mod bits w)
  | ShrU => Z.shiftr a (b mod bits w)
  | Rotl => Z.lor (Z.shiftl a (b mod bits w)) (Z.shiftr a (bits w - b mod bits w))
  | Rotr => Z.lor (Z.shiftr a (b mod bits w)) (Z.shiftl a (bits w - b mod bits w))
  | Eq => Z.b2z (a =? b)
  | Ne => Z.b2z (negb (a =? b))
  | LtS => Z.b2z (signed w a <? signed w b)
  | LtU => Z.b2z (a <? b)
  | GtS => Z.b2z (signed w b <? signed w a)
  | GtU => Z.b2z (b <? a)
  | LeS => Z.b2z (signed w a <=? signed w b)
  | LeU => Z.b2z (a <=? b)
  | GeS => Z.b2z (signed w b <=? signed w a)
  | GeU => Z.b2z (b <=? a)
  | Eqz => Z.b2z (a =? 0)
  | Neg => - a
  | Clz => match a with Zpos p => bits w - Zpos (Pos.size p) | _ => bits w end
  | Ctz => match a with Zpos p => trailing_zeros p | _ => bits w end
  | Popcnt => match a with Zpos p => ones_in p | _ => 0 end
  | Extend8S => sign_extend 8 a
  | Extend16S => sign_extend 16 a
  | Extend32S => sign_extend 32 a
  | Wrap => a
  | ExtendS => signed w a
  | ExtendU => a
  end.

Definition traps op w a b :=
  match op with
  | DivS => (wrap w b =? 0) || (wrap w b =? all_ones w) && (wrap w a =? sign_bit w)
  | DivU | RemS | RemU => wrap w b =? 0
  | _ => false
  end.

(** The result, unless the operator [traps]. *)
Definition compute op w a b := wrap (result_width op w) (exact op w (wrap w a) (wrap w b)).

(** The element at [index], or [default] if there is none. *)
Fixpoint pick {X} (xs : list X) (default : X) (index : Z) :=
  match xs with [] => default | x :: xs => if index =? 0 then x else pick xs default (index - 1) end.
