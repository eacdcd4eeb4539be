(** IL's operators on signed integers are WebAssembly's on their bits. *)
From Coq Require Import Lia.
From Lockstep Require Import Int32.
From Lockstep Require Export Calling.
Local Open Scope Z_scope.

Lemma wrap_mod z : wrap W32 z = z mod 4294967296.
Proof. now apply (Z.land_ones z 32). Qed.

Local Ltac arithmetic := unfold bits_of; rewrite ?wrap_mod; cbn [Int32.signed Int32.wrap]; Z.div_mod_to_equations; lia.

Lemma bits_wrapped v : wrap W32 (bits_of v) = bits_of v.
Proof. arithmetic. Qed.

Lemma bits_of_wrap z : bits_of (Int32.wrap z) = wrap W32 z.
Proof. arithmetic. Qed.

Lemma wrap_bits v : Int32.wrap (bits_of v) = v.
Proof. apply signed_injective. pose proof (signed_bounds v). arithmetic. Qed.

Lemma signed_bits v : signed W32 (bits_of v) = Int32.signed v.
Proof.
  pose proof (signed_bounds v). unfold signed, sign_bit. destruct (Z.ltb_spec (bits_of v) 2147483648) as [L|L];
    revert L; arithmetic.
Qed.

Lemma bits_eqb v w : (bits_of v =? bits_of w) = (Int32.signed v =? Int32.signed w).
Proof.
  apply eq_true_iff_eq. rewrite !Z.eqb_eq. split; [|now unfold bits_of; intros ->].
  intros Same. now rewrite <- !signed_bits, Same.
Qed.

Lemma nonzero_bits v : nonzero (bits_of v) = Int32.nonzero v.
Proof. exact (f_equal negb (bits_eqb v zero)). Qed.

(** For negation it is a multiplication, by -1. *)
Definition counterpart (op : Int32.operator) : operator :=
  match op with
  | IAdd => Numbers.Add | ISub => Sub | IMul | INeg => Mul | IDivS => DivS | IEq => Eq
  | ILtS => LtS | IGtS => GtS | ILeS => LeS | IGeS => GeS | IEqz => Eqz
  end.

Definition outcome op a b := if traps op W32 a b then None else Some (compute op W32 a b).

Lemma counterpart_agrees op v w :
  op <> INeg -> outcome (counterpart op) (bits_of v) (bits_of w) = option_map bits_of (evaluate op v w).
Proof.
  assert (Truth : forall b, Some (wrap W32 (Z.b2z b)) = Some (bits_of (of_bool b))) by now intros [].
  destruct op; intros Binary; try congruence; unfold outcome, compute;
    cbn [counterpart traps exact result_width evaluate option_map];
    rewrite !bits_wrapped, ?signed_bits, ?bits_eqb, ?bits_of_wrap; try apply Truth.
  - f_equal. unfold bits_of. rewrite !wrap_mod. symmetry. apply Zplus_mod.
  - f_equal. unfold bits_of. rewrite !wrap_mod. symmetry. apply Zminus_mod.
  - f_equal. unfold bits_of. rewrite !wrap_mod. symmetry. apply Zmult_mod.
  - rewrite (bits_eqb w zero : (_ =? 0) = (_ =? 0)).
    rewrite (bits_eqb w (Int32.wrap (-1)) : (_ =? all_ones W32) = (_ =? -1)).
    rewrite (bits_eqb v (Int32.wrap 2147483648) : (_ =? sign_bit W32) = (_ =? -2147483648)).
    destruct (_ || _); [reflexivity|]. cbn [option_map]. now rewrite bits_of_wrap.
  - rewrite (bits_eqb v zero : (_ =? 0) = (_ =? 0)). apply Truth.
Qed.

Definition minus_one := Int32.wrap (-1).

Lemma negation_multiplies v : evaluate INeg v v = evaluate IMul v minus_one.
Proof. cbn [evaluate]. do 2 f_equal. change (Int32.signed minus_one) with (-1). lia. Qed.
