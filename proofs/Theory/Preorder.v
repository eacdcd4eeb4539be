(** Similarity is a preorder, and bisimilarity an equivalence. *)
From Lockstep Require Export Similarity.

Section Inversion.
  Context {event value : Type} (A B : idrs event value).
  Implicit Types (a : A) (b : B).

  Lemma terminates_forward p a b w :
    related A B p a b -> terminates A a w -> terminates B b w \/ (p = Sim /\ w = None).
  Proof.
    intros H (a' & Ha & T & <-).
    apply (related_reduction_closed _ _ _ _ _ a' b Ha (star_refl _ _)), related_unfold in H.
    pose proof (terminal_stable _ _ T) as St. destruct H as [c d Hc | w Hw | c d Hc _ R | Hp Hw].
    - now apply stable_plus in Hc.
    - destruct (stable_terminates _ _ _ St Hw) as [_ ->]. auto.
    - rewrite (stable_star _ _ _ St Hc) in R. now apply ready_not_terminal in R.
    - destruct (stable_terminates _ _ _ St Hw). auto.
  Qed.

  Lemma terminates_backward p a b w :
    related A B p a b -> terminates B b w -> terminates A a w \/ (p = Sim /\ terminates A a None).
  Proof.
    intros H (b' & Hb & T & <-).
    apply (related_reduction_closed _ _ _ _ _ a b' (star_refl _ _) Hb), related_unfold in H.
    pose proof (terminal_stable _ _ T) as St. destruct H as [c d _ Hd | w ? Hw | c d _ Hd _ R |]; auto.
    - now apply stable_plus in Hd.
    - destruct (stable_terminates _ _ _ St Hw) as [_ ->]. auto.
    - rewrite (stable_star _ _ _ St Hd) in R. now apply ready_not_terminal in R.
  Qed.

  Lemma ready_forward p a b :
    related A B p a b -> ready A a ->
    exists b', star B b b' /\ ready B b' /\ matched A B (related A B p) a b'.
  Proof.
    intros H%related_unfold R. pose proof (ready_stable _ _ R) as St.
    destruct H as [c d Hc | w Hw | c d Hc | _ Hw].
    - now apply stable_plus in Hc.
    - now destruct (ready_not_terminal _ _ R), (stable_terminates _ _ _ St Hw).
    - rewrite <- (stable_star _ _ _ St Hc). eauto.
    - now destruct (ready_not_terminal _ _ R), (stable_terminates _ _ _ St Hw).
  Qed.

  Lemma ready_backward p a b :
    related A B p a b -> ready B b ->
    (exists a', star A a a' /\ ready A a' /\ matched A B (related A B p) a' b) \/
    (p = Sim /\ terminates A a None).
  Proof.
    intros H%related_unfold R. pose proof (ready_stable _ _ R) as St.
    destruct H as [c d _ Hd | w _ Hw | c d ? Hd |]; auto.
    - now apply stable_plus in Hd.
    - now destruct (ready_not_terminal _ _ R), (stable_terminates _ _ _ St Hw).
    - rewrite <- (stable_star _ _ _ St Hd). eauto.
  Qed.
End Inversion.

Section Preorder.
  Context {event value : Type}.
  Implicit Types A B C : idrs event value.

  Theorem related_refl A p a : related A A p a a.
  Proof.
    apply related_coinduction with (R := eq); [clear a | reflexivity]. intros a ? <-.
    destruct (step_or_terminal _ _ A a) as [([e|] & b & H) | T].
    - assert (ready A a) by now exists e, b. apply GenerateExtern with a a; auto with idrs. split; eauto.
    - apply GenerateSilent with b b; auto with idrs.
    - eapply GenerateTerm; now apply terminal_terminates.
  Qed.

  Lemma sim_refl A p r a : sim A A p r a a.
  Proof. apply sim_monotone with nothing; [easy|]. apply related_iff_sim, related_refl. Qed.

  Theorem bisim_sym A B a b : related A B Bisim a b -> related B A Bisim b a.
  Proof.
    apply (related_coinduction B A Bisim (fun b a => related A B Bisim a b)). clear a b.
    intros b a H%related_unfold.
    destruct H as [| | c d ? ? ? ? [] |]; eauto using GenerateSilent, GenerateTerm; [|discriminate].
    apply GenerateExtern with d c; auto. now split.
  Qed.

  Section Transitivity.
    Variables (A B C : idrs event value) (p : relation).
    Let composed a c := exists b, related A B p a b /\ related B C p b c.

    Lemma through_terminating a b c w :
      related A B p a b -> related B C p b c -> terminates B b w -> generate A C p composed a c.
    Proof.
      intros Hab Hbc T. destruct (terminates_backward _ _ _ _ _ _ Hab T) as [Ta | []]; [|now constructor].
      destruct (terminates_forward _ _ _ _ _ _ Hbc T) as [Tc | [? ->]]; eauto using GenerateError, GenerateTerm.
    Qed.

    Lemma through_ready a b b' c :
      related A B p a b -> related B C p b c -> star B b b' -> ready B b' -> generate A C p composed a c.
    Proof.
      intros Hab Hbc Hb R.
      apply (related_reduction_closed _ _ _ _ _ _ _ (star_refl _ _) Hb) in Hab.
      apply (related_reduction_closed _ _ _ _ _ _ _ Hb (star_refl _ _)) in Hbc.
      destruct (ready_backward _ _ _ _ _ Hab R) as [(a' & ? & ? & Fab & Bab) | []]; [|now constructor].
      destruct (ready_forward _ _ _ _ _ Hbc R) as (c' & ? & ? & Fbc & Bbc).
      apply GenerateExtern with a' c'; auto. unfold composed. split; intros l d Hd.
      - destruct (Fab _ _ Hd) as (e & He & ?), (Fbc _ _ He) as (? & ? & ?). eauto.
      - destruct (Bbc _ _ Hd) as (e & He & ?), (Bab _ _ He) as (? & ? & ?). eauto.
    Qed.

    Theorem related_trans a b c : related A B p a b -> related B C p b c -> related A C p a c.
    Proof.
      intros Hab Hbc. apply related_coinduction with (R := composed); [|now exists b]. clear a b c Hab Hbc.
      intros a c (b & Hab & Hbc).
      destruct (related_unfold _ _ _ _ _ Hab) as [a' b' Ha | | |];
        [| eapply through_terminating | eapply through_ready | apply GenerateError]; eauto.
      destruct (related_unfold _ _ _ _ _ Hbc) as [b'' c' _ Hc | | |];
        [| eapply through_terminating | eapply through_ready | eapply through_terminating]; eauto.
      apply GenerateSilent with a' c'; auto. exists b. split.
      - apply related_reduction_closed with a b; auto with idrs.
      - apply related_reduction_closed with b c; auto with idrs.
    Qed.

    (** The two middle states need only lie on one silent run. *)
    Corollary sim_trans a b b' c :
      sim A B p nothing a b -> sim B C p nothing b' c -> star B b b' \/ star B b' b -> sim A C p nothing a c.
    Proof.
      rewrite <- !related_iff_sim. intros Hab Hbc Hb. apply related_trans with b; [exact Hab|].
      destruct Hb; [apply related_expansion_closed with b' c | apply related_reduction_closed with b' c];
        auto with idrs.
    Qed.
  End Transitivity.
End Preorder.
