(** The values and expressions of IL text: wrapping signed 32-bit integers. *)
From Coq Require Export ZArith.
From Coq Require Import Eqdep_dec Lia.
From Lockstep Require Export Syntax.
Local Open Scope Z_scope.

Definition in_range z := (-2147483648 <=? z) && (z <? 2147483648).
Record int := { signed : Z; signed_in_range : in_range signed = true }.

Lemma wrapped_in_range z : in_range ((z + 2147483648) mod 4294967296 - 2147483648) = true.
Proof. apply andb_true_intro. rewrite Z.leb_le, Z.ltb_lt. Z.div_mod_to_equations. lia. Qed.

Definition wrap z : int := {|
  signed := (z + 2147483648) mod 4294967296 - 2147483648;
  signed_in_range := wrapped_in_range z
|}.
Definition zero : int := {| signed := 0; signed_in_range := eq_refl |}.
Definition one : int := {| signed := 1; signed_in_range := eq_refl |}.
Definition of_bool (b : bool) := if b then one else zero.
Definition nonzero (v : int) := negb (signed v =? 0).

Inductive operator := IAdd | ISub | IMul | IDivS | IEq | ILtS | IGtS | ILeS | IGeS | IEqz | INeg.

(** A unary operator ignores [w]. [None] is failure. *)
Definition evaluate (op : operator) (v w : int) : option int :=
  let (a, b) := (signed v, signed w) in
  match op with
  | IAdd => Some (wrap (a + b))
  | ISub => Some (wrap (a - b))
  | IMul => Some (wrap (a * b))
  | IDivS => if (b =? 0) || (b =? -1) && (a =? -2147483648) then None else Some (wrap (Z.quot a b))
  | IEq => Some (of_bool (a =? b))
  | ILtS => Some (of_bool (a <? b))
  | IGtS => Some (of_bool (b <? a))
  | ILeS => Some (of_bool (a <=? b))
  | IGeS => Some (of_bool (b <=? a))
  | IEqz => Some (of_bool (a =? 0))
  | INeg => Some (wrap (- a))
  end.

Inductive expression :=
| Var (x : var)
| Const (c : int)
| Unary (op : operator) (e : expression)
| Binary (op : operator) (e f : expression).

Fixpoint eval_expression (V : environment int) e : option int :=
  match e with
  | Var x => V x
  | Const c => Some c
  | Unary op e => match eval_expression V e with Some v => evaluate op v v | None => None end
  | Binary op e f =>
      match eval_expression V e, eval_expression V f with Some v, Some w => evaluate op v w | _, _ => None end
  end.

Fixpoint variables e : list var :=
  match e with
  | Var x => [x]
  | Const _ => []
  | Unary _ e => variables e
  | Binary _ e f => variables e ++ variables f
  end.

Lemma eval_expression_monotone V V' e v :
  (forall x w, V x = Some w -> V' x = Some w) -> eval_expression V e = Some v -> eval_expression V' e = Some v.
Proof.
  intros H. revert v. induction e as [| | op e IHe | op e IHe f IHf]; cbn; auto; intros v.
  - destruct (eval_expression V e); [now rewrite (IHe _ eq_refl) | discriminate].
  - destruct (eval_expression V e), (eval_expression V f); try discriminate.
    now rewrite (IHe _ eq_refl), (IHf _ eq_refl).
Qed.

Lemma eval_expression_variables V V' e :
  (forall x, In x (variables e) -> V x = V' x) -> eval_expression V e = eval_expression V' e.
Proof.
  induction e as [| | op e IHe | op e IHe f IHf]; cbn; intros H; rewrite ?IHe, ?IHf; auto using in_or_app.
Qed.

#[export] Instance int32 : language := {|
  value := int;
  some_value := zero;
  truth := nonzero;
  expr := expression;
  eval := eval_expression;
  free := variables;
  eval_monotone := eval_expression_monotone;
  eval_free := eval_expression_variables
|}.

Lemma signed_injective v w : signed v = signed w -> v = w.
Proof. destruct v, w. cbn. intros ->. f_equal. apply UIP_dec, bool_dec. Qed.

Lemma signed_bounds v : -2147483648 <= signed v < 2147483648.
Proof. destruct (andb_prop _ _ (signed_in_range v)). now rewrite <- Z.leb_le, <- Z.ltb_lt. Qed.

Definition int_eqb v w := signed v =? signed w.

Lemma int_eqb_eq v w : int_eqb v w = true -> v = w.
Proof. intros H. now apply signed_injective, Z.eqb_eq. Qed.

Definition operator_code op : positive :=
  match op with
  | IAdd => 1 | ISub => 2 | IMul => 3 | IDivS => 4 | IEq => 5 | ILtS => 6 | IGtS => 7 | ILeS => 8 | IGeS => 9
  | IEqz => 10 | INeg => 11
  end.

Definition operator_eqb op op' := Pos.eqb (operator_code op) (operator_code op').

Lemma operator_eqb_eq op op' : operator_eqb op op' = true -> op = op'.
Proof. now destruct op, op'. Qed.
