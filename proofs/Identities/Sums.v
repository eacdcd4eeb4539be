(** From short sums to all. Z3 follows the loops of [sums.rs] and [bits.rs] through sums of a few terms. Each of
    those loops takes one of these three steps, which are right for any number of terms if they are for one or two. *)
From Coq Require Export ZArith List Permutation.
From Coq Require Import Lia.
Import ListNotations.
Local Open Scope Z_scope.

(** A term is a symbol's value and its factor. *)
Definition total := fold_right (fun (term : Z * Z) rest => fst term * snd term + rest) 0.

Lemma total_app a b : total (a ++ b) = total a + total b.
Proof. induction a as [|term a IH]; cbn [app total fold_right]; [reflexivity|]. fold total. lia. Qed.

(** Each term is scaled, divided, dropped, or gives way to a sum. *)
Lemma total_termwise m k f terms parts :
  Forall2 (fun term part => (total part * k) mod m = (total [term] * f) mod m) terms parts ->
  (total (concat parts) * k) mod m = (total terms * f) mod m.
Proof.
  induction 1 as [|term part terms parts One _ IH]; [reflexivity|]. change (term :: terms) with ([term] ++ terms).
  cbn [concat]. now rewrite !total_app, !Z.mul_add_distr_r, Zplus_mod, One, IH, <- Zplus_mod.
Qed.

(** The terms are sorted. *)
Lemma total_permuted a b : Permutation a b -> total a = total b.
Proof. induction 1; cbn [total fold_right]; fold total; lia. Qed.

(** Two neighbours are merged. *)
Lemma total_merged m before first second merged after :
  total [first; second] mod m = total [merged] mod m ->
  total (before ++ [first; second] ++ after) mod m = total (before ++ [merged] ++ after) mod m.
Proof.
  intros H. rewrite !total_app, !(Z.add_comm (total before)), <- !Z.add_assoc.
  now rewrite <- Zplus_mod_idemp_l, H, Zplus_mod_idemp_l.
Qed.
