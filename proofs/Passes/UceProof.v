(** Unreachable code elimination preserves bisimilarity, by the inductive method. *)
From Lockstep Require Export Method Uce.

Section UceProof.
  Context {lang : language} (m : semantics).
  Notation bisimilar := (sim (IL m) (IL m) Bisim).

  Definition uce_relation : ProofRelation bool := {|
    Param _ xs xs' := xs = xs';
    Arg _ V V' vs vs' := V = V' /\ vs = vs';
    Idx b f f' := b = true /\ f = f'
  |}.

  (** What [fold_fun] adds to the context. *)
  Definition group_unless_empty V F : context := match F with [] => [] | _ => [closures V F] end.

  Lemma lookup_unless_empty V F f :
    lookup (group_unless_empty V F) f =
    option_map (fun d => (Closure V (params d) (body d), group_unless_empty V F)) (definition_of F f).
  Proof. destruct F; [reflexivity | apply lookup_closures]. Qed.

  Lemma uce_fun_cases r L L' V F F' t t' :
    bisimilar r (closures V F :: L, V, t) (group_unless_empty V F' ++ L', V, t') ->
    bisimilar r (L, V, Fun F t) (L', V, fold_fun F' t').
  Proof.
    intros H. eapply sim_step_left; [constructor|]. destruct F'; [exact H|].
    eapply sim_step_right; [constructor | exact H].
  Qed.

  Lemma definition_kept F f :
    match definition_of F f with
    | Some d => reachable d = true -> definition_of (keep_reachable uce F) f = Some (map_body uce d)
    | None => definition_of (keep_reachable uce F) f = None
    end.
  Proof.
    induction F as [|d F IH]; cbn; [reflexivity|].
    destruct (Pos.eqb (name d) f) eqn:E; [intros -> | destruct (reachable d)]; cbn; now rewrite ?E.
  Qed.

  Section Group.
    Variables (V : env) (F : list (definition (annotated bool))).
    Let K := [closures V (map (map_body erase) F)].
    Let K' := group_unless_empty V (keep_reachable uce F).

    Lemma uce_separates Λ' : separates uce_relation (tabulate reachable F) Λ' K K'.
    Proof.
      split.
      - intros f. unfold K. rewrite get_tabulate, lookup_closures, definition_of_map by reflexivity.
        now destruct (definition_of F f).
      - intros f ? b Hb [-> <-]. rewrite get_app, get_tabulate in Hb. unfold K, K'.
        rewrite lookup_unless_empty, lookup_closures, definition_of_map by reflexivity.
        pose proof (definition_kept F f) as Kept.
        destruct (definition_of F f); cbn in Hb; rewrite Kept; easy || congruence.
    Qed.

    Lemma uce_paired f c c' R R' :
      get (tabulate reachable F) f = Some true -> lookup K f = Some (c, R) -> lookup K' f = Some (c', R') ->
      exists d, In d F /\ reachable d = true /\ R = K /\ R' = K' /\
        c = Closure V (params d) (erase (body d)) /\ c' = Closure V (params d) (uce (body d)).
    Proof.
      unfold K, K'. rewrite get_tabulate, lookup_unless_empty, lookup_closures, definition_of_map by reflexivity.
      pose proof (definition_kept F f) as Kept. destruct (definition_of F f) as [d|] eqn:Hd; [|discriminate].
      intros [= Hb]. rewrite (Kept Hb). intros [= <- <-] [= <- <-]. apply definition_of_some in Hd as [].
      now exists d.
    Qed.
  End Group.

  Theorem uce_correct s : forall Λ r L L' V,
    reach Λ s -> info s = true -> contexts_related uce_relation (bisimilar r) Λ L L' ->
    bisimilar r (L, V, erase s) (L', V, uce s).
  Proof.
    induction s as [| | | | b F t IHF IHt |]; intros Λ r L L' V Reach Root HL;
      cbn in Root; subst; inversion_clear Reach; cbn [erase uce].
    - apply sim_let_op; [reflexivity | right; eauto].
    - apply sim_let_call; [reflexivity | right; eauto].
    - apply if_elimination; [reflexivity | |]; intros; [eapply IHs1 | eapply IHs2]; eauto; symmetry; auto.
    - now apply sim_return.
    - apply uce_fun_cases. eapply IHt; eauto.
      apply extension with (K := [closures V (map (map_body erase) F)]); [|exact HL]. split.
      + apply uce_separates.
      + intros f ? b c c' R R' Hb [-> <-] Hc Hc'.
        now destruct (uce_paired _ _ _ _ _ _ _ Hb Hc Hc') as (d & _ & _ & _ & _ & -> & ->).
      + intros r' HK ? ? [f ? b c c' R R' W ? vs ? Hb [-> <-] Hc Hc' [<- <-] _ _].
        destruct (uce_paired _ _ _ _ _ _ _ Hb Hc Hc') as (d & Hd & ? & -> & -> & -> & ->).
        eapply (IHF d); eauto.
    - eapply application; [exact HL | eauto | now split |].
      intros c c' ? ? _ _. cbn. intros <-. repeat split; eauto 6.
  Qed.

  Corollary uce_bisimilar s V :
    reach [] s -> info s = true -> related (IL m) (IL m) Bisim ([], V, erase s) ([], V, uce s).
  Proof. intros. eapply related_iff_sim, uce_correct; eauto using contexts_related_empty. Qed.
End UceProof.
