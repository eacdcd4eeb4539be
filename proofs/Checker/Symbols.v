(** Symbolic values: hash-consed terms over unknowns, in normal form. Follows [il/src/symbolic]. *)
From Lockstep Require Export Graph.

Definition symbol := positive.

Inductive application := Constant (c : int) | Apply (op : operator) (a b : symbol).

Definition application_eqb x y :=
  match x, y with
  | Constant c, Constant d => int_eqb c d
  | Apply op a b, Apply op' a' b' => operator_eqb op op' && Pos.eqb a a' && Pos.eqb b b'
  | _, _ => false
  end.

Definition hash x : positive :=
  match x with
  | Constant c => match signed c with Z0 => 1 | Zpos n | Zneg n => n~1 end
  | Apply op a b => (operator_code op + 11 * (a + 1021 * b))~0
  end.

(** An unknown is a symbol with no entry. *)
Record symbols := { fresh : symbol; entries : Map.t application; buckets : Map.t (list symbol) }.

Definition no_symbols := {| fresh := 1%positive; entries := Map.empty _; buckets := Map.empty _ |}.

Definition unknown T : symbols * symbol :=
  ({| fresh := Pos.succ (fresh T); entries := entries T; buckets := buckets T |}, fresh T).

Definition intern T x : symbols * symbol :=
  let key := hash x in
  let bucket := match Map.find key (buckets T) with Some bucket => bucket | None => [] end in
  let is_x s := match Map.find s (entries T) with Some y => application_eqb y x | None => false end in
  match find is_x bucket with
  | Some s => (T, s)
  | None =>
      let s := fresh T in
      ({| fresh := Pos.succ s; entries := Map.add s x (entries T);
          buckets := Map.add key (s :: bucket) (buckets T) |}, s)
  end.

Definition constant T c := intern T (Constant c).
Definition plain T op a b := intern T (Apply op a b).

Definition as_int T s := match Map.find s (entries T) with Some (Constant c) => Some c | _ => None end.
Definition is_int T s z := match as_int T s with Some c => Z.eqb (signed c) z | None => false end.
Definition as_eqz T s := match Map.find s (entries T) with Some (Apply IEqz a _) => Some a | _ => None end.

Definition as_offset T s :=
  match Map.find s (entries T) with
  | Some (Apply IAdd base offset) => option_map (pair base) (as_int T offset)
  | _ => None
  end.

Definition is_truth_value T s :=
  match Map.find s (entries T) with Some (Apply (IEq | ILtS | IEqz) _ _) => true | _ => false end.

Definition is_commutative op := match op with IAdd | IMul | IEq => true | _ => false end.

(** The operator's value or failure, if both operands are constants. *)
Definition fold T op a b :=
  match as_int T a, as_int T b with Some v, Some w => Some (evaluate op v w) | _, _ => None end.

(** Whether a commutative operator's operands change places: a constant goes last, else the greater. *)
Definition commute T op a b :=
  is_commutative op &&
  match as_int T a, as_int T b with _, Some _ => false | Some _, None => true | None, None => Pos.ltb b a end.

Section Rules.
  Variable normalise : symbols -> operator -> symbol -> symbol -> symbols * symbol.

  Definition unary T op a := normalise T op a a.
  Definition negation T op a b := let (T, holds) := normalise T op a b in unary T IEqz holds.
  Definition offset T base z := let (T, c) := constant T (wrap z) in normalise T IAdd base c.

  Definition rewrite_once T op a b :=
    match op with
    | IGtS => normalise T ILtS b a
    | IGeS => negation T ILtS a b
    | ILeS => negation T ILtS b a
    | IEq => if is_int T b 0 then unary T IEqz a else if Pos.eqb a b then constant T one else plain T op a b
    | ILtS => if Pos.eqb a b then constant T zero else plain T op a b
    | ISub =>
        if Pos.eqb a b then constant T zero
        else match as_int T b with Some c => offset T a (- signed c) | None => plain T op a b end
    | IAdd =>
        if is_int T b 0 then (T, a)
        else match as_int T b, as_offset T a with
             | Some c, Some (base, inner) => offset T base (signed inner + signed c)
             | _, _ => plain T op a b
             end
    | IMul => if is_int T b 1 then (T, a) else if is_int T b 0 then (T, b) else plain T op a b
    | IEqz =>
        match as_eqz T a with
        | Some operand => if is_truth_value T operand then (T, operand) else plain T op a b
        | None => plain T op a b
        end
    | IDivS | INeg => plain T op a b
    end.
End Rules.

(** For an operator that cannot fail. *)
Fixpoint normalise_within (depth : nat) T op a b : symbols * symbol :=
  match depth, fold T op a b with
  | _, Some (Some v) => constant T v
  | O, _ => plain T op a b
  | S depth, _ =>
      if commute T op a b then rewrite_once (normalise_within depth) T op b a
      else rewrite_once (normalise_within depth) T op a b
  end.

(** The rules call each other to a fixed depth, well below this. *)
Definition normalise := normalise_within 16.

Inductive outcome := Total (s : symbol) | Partial (s : symbol) | Fails.

Definition can_fail T op second :=
  match op, as_int T second with
  | IDivS, Some c => Z.eqb (signed c) 0 || Z.eqb (signed c) (-1)
  | IDivS, None => true
  | _, _ => false
  end.

Definition apply_int T op a b : symbols * outcome :=
  match fold T op a b with
  | Some (Some v) => let (T, s) := constant T v in (T, Total s)
  | Some None => (T, Fails)
  | None =>
      if negb (can_fail T op b) then let (T, s) := normalise T op a b in (T, Total s)
      else if is_int T b 0 then (T, Fails)
      else let (T, s) := plain T op a b in (T, Partial s)
  end.

(** The symbol whose truth decides that of [condition], and whether the two are opposite. Normal forms
    nest [IEqz] at most twice. *)
Definition tested T condition : symbol * bool :=
  match as_eqz T condition with
  | None => (condition, false)
  | Some once => match as_eqz T once with None => (once, true) | Some twice => (twice, false) end
  end.
