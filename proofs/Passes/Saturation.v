(** Fixed points by iteration from the empty set, within a finite universe. *)
From Coq Require Import List Lia.
Import ListNotations.

Section Saturation.
  Context {X : Type} (eq_dec : forall x y : X, {x = y} + {x <> y}) (needs : list X -> list X).

  Fixpoint saturate_from (rounds : nat) (missing found : list X) : list X :=
    match rounds with
    | 0 => found
    | S rounds =>
        let needed := needs found in
        match partition (fun x => if in_dec eq_dec x needed then true else false) missing with
        | ([], _) => found
        | (new, missing) => saturate_from rounds missing (new ++ found)
        end
    end.

  Definition saturate (universe : list X) := saturate_from (length universe) universe [].

  Lemma saturate_from_closed rounds : forall missing found x,
    length missing <= rounds -> In x missing \/ In x found ->
    In x (needs (saturate_from rounds missing found)) -> In x (saturate_from rounds missing found).
  Proof.
    induction rounds as [|rounds IH]; intros missing found x Hn Hx; cbn.
    - destruct missing; cbn in *; [tauto | lia].
    - destruct (partition _ missing) as [[|y new] rest] eqn:E.
      + intros Needed. destruct Hx as [Hx|]; [exfalso | assumption]. clear Hn IH. revert rest E.
        induction missing as [|z missing IH]; [easy|]. cbn. destruct (partition _ missing) as [yes no].
        destruct (in_dec eq_dec z (needs found)); intros rest [= -> _]. destruct Hx as [->|]; eauto.
      + apply IH.
        * apply partition_length in E. cbn in E. lia.
        * rewrite (elements_in_partition _ _ E) in Hx. rewrite in_app_iff. tauto.
  Qed.

  Lemma saturate_closed universe x :
    In x universe -> In x (needs (saturate universe)) -> In x (saturate universe).
  Proof. intros. apply saturate_from_closed; auto. Qed.
End Saturation.
