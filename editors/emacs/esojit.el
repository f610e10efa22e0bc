;;; esojit.el --- USM, Karma, SLIP, SoulMate and Blarb through Eglot  -*- lexical-binding: t -*-

;; Load this file from your init file.  Eglot comes with Emacs 29, and is a package before that.

(require 'eglot)

(define-derived-mode esojit-mode prog-mode "esojit"
  "The parent of the modes for esojit's languages."
  (eglot-ensure))

(define-derived-mode usm-mode esojit-mode "USM")
(define-derived-mode karma-mode esojit-mode "Karma")
(define-derived-mode slip-mode esojit-mode "SLIP" (esojit--use-semicolon-comments))
(define-derived-mode soulmate-mode esojit-mode "SoulMate" (modify-syntax-entry ?$ "."))
(define-derived-mode blarb-mode esojit-mode "Blarb"
  (esojit--use-semicolon-comments)
  ;; A name ends at an operator, as in 0$copy.
  (dolist (operator '(?$ ?% ?=)) (modify-syntax-entry operator "."))
  (modify-syntax-entry ?' "\""))

(defun esojit--use-semicolon-comments ()
  (setq-local comment-start ";" font-lock-defaults '(nil))
  (modify-syntax-entry ?\; "<")
  (modify-syntax-entry ?\n ">"))

(pcase-dolist (`(,mode . ,extensions) '((usm-mode "usd" "usm")
                                        (karma-mode "karma" "kar")
                                        (slip-mode "slip")
                                        (soulmate-mode "sm" "soulmate")
                                        (blarb-mode "blarb")))
  (add-to-list 'auto-mode-alist (cons (concat "\\." (regexp-opt extensions) "\\'") mode))
  ;; One entry each, since older Eglots give all the modes of an entry one language.
  (add-to-list 'eglot-server-programs (list mode "esojit" "--lsp")))

(provide 'esojit)
