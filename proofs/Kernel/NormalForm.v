(** Symbolic integers, and the identities that they are normalised by. Follows [normal_form.rs].

    A symbol is a small tree: the path gives a name to whatever no identity looks into, which is what
    hash-consing does in Rust. So the identities are functions on trees, and know of no table. *)
From Lockstep Require Export Numbers.
Local Open Scope Z_scope.

Inductive symbol :=
| Unknown (name : positive) (position : nat) (k : kind)
| Constant (z : Z)
| Apply (op : operator) (w : width) (a b : symbol)
| Narrow (w : width) (a : symbol).

Definition width_eq (a b : width) : {a = b} + {a <> b}.
Proof. decide equality. Defined.

Definition kind_eq (a b : kind) : {a = b} + {a <> b}.
Proof. decide equality. apply width_eq. Defined.

Definition operator_eq (a b : operator) : {a = b} + {a <> b}.
Proof. decide equality. Defined.

Definition symbol_eq (a b : symbol) : {a = b} + {a <> b}.
Proof. decide equality; auto using kind_eq, width_eq, operator_eq, Z.eq_dec, Pos.eq_dec, Nat.eq_dec. Defined.

Definition same a b := if symbol_eq a b then true else false.

(** A kind that the symbol's value always has. *)
Definition bound s : kind :=
  match s with
  | Unknown _ _ k => k
  | Constant z => if wrap W32 z =? z then Some W32 else if wrap W64 z =? z then Some W64 else None
  | Apply op w _ _ => Some (result_width op w)
  | Narrow w _ => Some w
  end.

Definition fits w s := match bound s, w with Some W32, _ | Some W64, W64 => true | _, _ => false end.

(** In a well-typed program this wraps only what comes from the world. *)
Definition narrow w s := if fits w s then s else match s with Constant z => Constant (wrap w z) | _ => Narrow w s end.
Definition narrow_to (k : kind) s := match k with Some w => narrow w s | None => s end.

Definition as_constant s := match s with Constant z => Some z | _ => None end.
Definition is_constant s z := match s with Constant c => c =? z | _ => false end.

Definition as_offset w s :=
  match s with Apply Add w' base (Constant c) => if width_eq w w' then Some (base, c) else None | _ => None end.

Definition as_extended s := match s with Apply (ExtendS | ExtendU) W32 operand _ => Some operand | _ => None end.
Definition as_eqz s :=
  match s with Apply Eqz w operand _ => if fits w operand then Some operand else None | _ => None end.
Definition is_truth_value s := match s with Apply (Eq | LtS | LtU | Eqz) _ _ _ => true | _ => false end.

(** * The order of a commutative operator's operands. Any order is sound. *)

Definition operator_rank op :=
  match op with
  | Add => 1
  | Eq => 2
  | LtS => 3
  | LtU => 4
  | Eqz => 5
  | Wrap => 6
  | ExtendS => 7
  | ExtendU => 8
  | _ => 9
  end.

Fixpoint spelling s rest :=
  match s with
  | Unknown name position _ => 0 :: Zpos name :: Z.of_nat position :: rest
  | Constant z => -1 :: z :: rest
  | Apply op w a b => operator_rank op :: bits w :: spelling a (spelling b rest)
  | Narrow w a => -2 :: bits w :: spelling a rest
  end.

Fixpoint precedes (xs ys : list Z) :=
  match xs, ys with x :: xs, y :: ys => if x =? y then precedes xs ys else x <? y | _, _ => false end.

Definition is_commutative op := match op with Add | Mul | And | Or | Xor | Eq | Ne => true | _ => false end.

(** Whether the operands change places: a constant goes last, else the greater. *)
Definition commute op a b :=
  is_commutative op &&
  match as_constant a, as_constant b with
  | _, Some _ => false
  | Some _, None => true
  | None, None => precedes (spelling b []) (spelling a [])
  end.

(** * The identities *)
Section Identities.
  Variable normalise : operator -> width -> symbol -> symbol -> symbol.

  Definition unary op w a := normalise op w a a.
  Definition negation op w a b := unary Eqz W32 (normalise op w a b).
  Definition offset w base z := normalise Add w base (Constant (wrap w z)).

  (** Both operands fit [w]. *)
  Definition rewrite_once op w a b :=
    let plain := Apply op w a b in
    match op with
    | Ne => negation Eq w a b
    | GtS => normalise LtS w b a
    | GtU => normalise LtU w b a
    | GeS => negation LtS w a b
    | GeU => negation LtU w a b
    | LeS => negation LtS w b a
    | LeU => negation LtU w b a
    | Eq => if is_constant b 0 then unary Eqz w a else if same a b then Constant 1 else plain
    | LtS | LtU => if same a b then Constant 0 else plain
    | Sub => if same a b then Constant 0 else match as_constant b with Some c => offset w a (- c) | None => plain end
    | Add =>
        if is_constant b 0 then a
        else match as_constant b, as_offset w a with
             | Some c, Some (base, inner) => offset w base (inner + c)
             | _, _ => plain
             end
    | Mul => if is_constant b 1 then a else if is_constant b 0 then b else plain
    | And =>
        if same a b || is_constant b (all_ones w) || is_constant b 1 && is_truth_value a then a
        else if is_constant b 0 then b else plain
    | Or => if same a b || is_constant b 0 then a else plain
    | Xor =>
        if same a b then Constant 0 else if is_constant b 0 then a
        else if is_constant b 1 && is_truth_value a then unary Eqz W32 a else plain
    | Shl | ShrS | ShrU | Rotl | Rotr => if is_constant b 0 then a else plain
    | Eqz =>
        match as_eqz a, as_extended a with
        | Some operand, _ => if is_truth_value operand then operand else plain
        | _, Some operand => unary Eqz W32 operand
        | _, _ => plain
        end
    | Wrap =>
        match as_extended a, as_offset W64 a with
        | Some operand, _ => narrow W32 operand
        | _, Some (base, c) => offset W32 (unary Wrap W64 base) c
        | _, _ => plain
        end
    | _ => plain
    end.
End Identities.

Fixpoint normalise_within (depth : nat) op w a b :=
  let (a, b) := (narrow w a, narrow w b) in
  match as_constant a, as_constant b, depth with
  | Some x, Some y, _ => Constant (compute op w x y)
  | _, _, O => Apply op w a b
  | _, _, S depth =>
      if commute op a b then rewrite_once (normalise_within depth) op w b a
      else rewrite_once (normalise_within depth) op w a b
  end.

(** The rules call each other to a fixed depth, well below this. *)
Definition normalise := normalise_within 16.

(** Whether the operator traps, if the operands show that. *)
Definition known_to_trap op w a b : option bool :=
  match op, as_constant a, as_constant b with
  | _, Some x, Some y => Some (traps op w x y)
  | DivS, _, Some y => if wrap w y =? 0 then Some true else if wrap w y =? all_ones w then None else Some false
  | (DivU | RemS | RemU), _, Some y => Some (wrap w y =? 0)
  | (DivS | DivU | RemS | RemU), _, None => None
  | _, _, _ => Some false
  end.

(** The symbol whose truth decides that of [s], and whether the two are opposite. Normal forms nest [Eqz]
    at most twice. *)
Definition tested s : symbol * bool :=
  match as_eqz s with
  | None => (s, false)
  | Some once => match as_eqz once with None => (once, true) | Some twice => (twice, false) end
  end.
