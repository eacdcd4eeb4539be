(** The facts about products and quotients that Z3 is given. Follows [lemmas.rs] in [crates/identities]. *)
From Coq Require Export ZArith.
From Coq Require Import Lia.
Local Open Scope Z_scope.

Lemma product_bounded w x y a b : 0 <= w -> 0 <= x <= a -> 0 <= y <= b -> (x * y) mod 2 ^ w <= a * b.
Proof. intros. transitivity (x * y); [apply Z.mod_le; [nia | now apply Z.pow_pos_nonneg] | nia]. Qed.

Lemma product_ends_in_zeros w x y i j :
  0 <= w -> 0 <= i -> 0 <= j -> (2 ^ i | x) -> (2 ^ j | y) -> (2 ^ (i + j) | (x * y) mod 2 ^ w).
Proof.
  intros ? ? ? [x' ->] [y' ->]. assert (Positive : forall n, 0 <= n -> 2 ^ n <> 0) by (intros; now apply Z.pow_nonzero).
  replace (x' * 2 ^ i * (y' * 2 ^ j)) with (x' * y' * 2 ^ (i + j)) by (rewrite Z.pow_add_r by assumption; ring).
  assert (Split : forall low high, 0 <= low <= high -> 2 ^ high = 2 ^ (high - low) * 2 ^ low).
  { intros. rewrite <- Z.pow_add_r by lia. f_equal. lia. }
  destruct (Z.le_ge_cases w (i + j)).
  - exists 0. rewrite (Split w (i + j)), Z.mul_assoc by lia. apply Z_mod_mult.
  - rewrite (Split (i + j) w), Z.mul_mod_distr_r by (try apply Positive; lia). apply Z.divide_factor_r.
Qed.

Lemma quotient_bounded x y a b : 0 <= x <= a -> 0 < b <= y -> x / y <= a / b.
Proof. intros. transitivity (x / b); [apply Z.div_le_compat_l | apply Z.div_le_mono]; lia. Qed.

Lemma remainder_bounded x y : 0 <= x -> 0 < y -> x mod y <= x /\ x mod y < y.
Proof. split; [now apply Z.mod_le | now apply Z.mod_pos_bound]. Qed.

Lemma factor_shifted m x c d k : c mod m = (d * k) mod m -> (x * c) mod m = (x * d * k) mod m.
Proof. intros H. now rewrite <- Zmult_mod_idemp_r, H, Zmult_mod_idemp_r, Z.mul_assoc. Qed.
