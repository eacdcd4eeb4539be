(** An executable reachability analysis, whose result satisfies [reach]. *)
From Lockstep Require Export Uce.
From Lockstep Require Import NameLists Saturation.

Section ReachAnalysis.
  Context {lang : language}.

  Definition may_be (b : bool) e := match static e with Some known => Bool.eqb known b | None => true end.

  Lemma may_be_true b e : static e <> Some (negb b) -> may_be b e = true.
  Proof. unfold may_be. destruct (static e) as [[]|], b; cbn; congruence. Qed.

  Section Group.
    Variables (calls : term -> list label) (F : list (definition term)) (t : term).

    (** The functions applied by the continuation, and by the bodies of those in [R]. *)
    Definition group_calls R := calls t ++ flat_map (fun d => if member (name d) R then calls (body d) else []) F.
    Definition reached := saturate Pos.eq_dec group_calls (map name F).
  End Group.

  (** The outer functions that are reachable if the term is. *)
  Fixpoint calls (s : term) : list label :=
    match s with
    | Let _ _ s | Extern _ _ _ s => calls s
    | If e s t => (if may_be true e then calls s else []) ++ (if may_be false e then calls t else [])
    | Return _ => []
    | Fun F t =>
        filter (fun f => if definition_of F f then false else true) (group_calls calls F t (reached calls F t))
    | App f _ => [f]
    end.

  Fixpoint annotate_reach (b : bool) (s : term) : annotated bool :=
    match s with
    | Let x e s => ALet b x e (annotate_reach b s)
    | Extern x a es s => AExtern b x a es (annotate_reach b s)
    | If e s t => AIf b e (annotate_reach (b && may_be true e) s) (annotate_reach (b && may_be false e) t)
    | Return e => AReturn b e
    | Fun F t =>
        let R := reached calls F t in
        let annotate d := Define (name d) (params d) (annotate_reach (b && member (name d) R) (body d)) in
        AFun b (map annotate F) (annotate_reach b t)
    | App f es => AApp b f es
    end.

  Definition analyse_reach := annotate_reach true.

  Lemma info_annotate_reach b s : info (annotate_reach b s) = b.
  Proof. now destruct s. Qed.

  Lemma erase_annotate_reach s : forall b, erase (annotate_reach b s) = s.
  Proof. induction s; intros b; cbn; f_equal; auto. apply erase_group. auto. Qed.

  Lemma annotate_reach_sound Z s : well_formed Z s -> forall Λ b,
    (forall f, get Λ f = None -> get Z f = None) ->
    (b = true -> forall f, In f (calls s) -> get Λ f <> Some false) ->
    reach Λ (annotate_reach b s).
  Proof.
    induction 1 as [| | Z e s t _ IHs _ IHt | | Z F t _ IHF _ IHt | Z f es xs Hf]; intros Λ b Domain Calls;
      cbn [annotate_reach calls] in *.
    1, 2, 4: constructor; rewrite ?info_annotate_reach; auto.
    - constructor; rewrite ?info_annotate_reach.
      1, 2: intros; rewrite may_be_true by assumption; now destruct b.
      all: (apply IHs || apply IHt); auto; intros [Hb May]%andb_prop f Hf; rewrite May in Calls;
        auto using in_or_app.
    - set (R := reached calls F t) in *. set (F' := map _ F).
      assert (Domain' : forall f, get (tabulate reachable F' ++ Λ) f = None -> get (tabulate params F ++ Z) f = None).
      { intros f. unfold F'. rewrite !get_app, !get_tabulate, definition_of_map by reflexivity.
        destruct (definition_of F f); cbn; [discriminate | auto]. }
      assert (Calls' : b = true -> forall f, In f (group_calls calls F t R) ->
                       get (tabulate reachable F' ++ Λ) f <> Some false).
      { intros -> f Hf. unfold F'. rewrite get_app, get_tabulate, definition_of_map by reflexivity.
        destruct (definition_of F f) as [d|] eqn:Hd; cbn.
        - apply definition_of_some in Hd as [Hd <-]. unfold reachable. cbn. rewrite info_annotate_reach.
          destruct (member_spec (name d) R) as [|[]]; [discriminate|]. apply saturate_closed; auto using in_map.
        - apply Calls, filter_In; now rewrite ?Hd. }
      constructor; [now rewrite info_annotate_reach | |].
      + intros ? (d & <- & Hd)%in_map_iff. apply IHF; auto. intros [Hb Reached]%andb_prop f Hf.
        apply Calls', in_or_app; auto. right. apply in_flat_map. exists d. now rewrite Reached.
      + apply IHt; auto. intros Hb f Hf. apply Calls', in_or_app; auto.
    - constructor. intros Hb. specialize (Calls Hb f (in_eq _ _)). specialize (Domain f).
      destruct (get Λ f) as [[]|]; try congruence. now rewrite Domain in Hf.
  Qed.

  Theorem analyse_reach_sound s :
    well_formed [] s -> reach [] (analyse_reach s) /\ info (analyse_reach s) = true /\ erase (analyse_reach s) = s.
  Proof.
    intros H. split; [now apply (annotate_reach_sound _ _ H)|].
    split; [apply info_annotate_reach | apply erase_annotate_reach].
  Qed.
End ReachAnalysis.
