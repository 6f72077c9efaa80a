;;; Lists. The derived forms rely on those up to `map`, which therefore use no macro.

(define (list . items) items)

(define (%spread items)
  (if (null? (cdr items)) (car items) (cons (car items) (%spread (cdr items)))))

(define (cons* . items) (%spread items))
(define (apply f . items) (%apply f (list-copy (%spread items))))

(define (%reverse-onto items tail)
  (if (null? items) tail (%reverse-onto (cdr items) (cons (car items) tail))))

(define (reverse items) (%reverse-onto items '()))

(define (append . lists)
  (if (null? lists) '()
      (if (null? (cdr lists)) (car lists)
          (%reverse-onto (reverse (car lists)) (apply append (cdr lists))))))

(define (%map-onto f items done)
  (if (null? items) (reverse done) (%map-onto f (cdr items) (cons (f (car items)) done))))

(define (map f items . more)
  (if (null? more)
      (%map-onto f items '())
      (%map-onto (lambda (row) (apply f row)) (%rows (cons items more) '()) '())))

(define (%rows lists done)
  (if (memq '() lists) (reverse done) (%rows (map cdr lists) (cons (map car lists) done))))

(define (for-each f items . more)
  (cond ((pair? more) (for-each (lambda (row) (apply f row)) (%rows (cons items more) '())))
        ((not (null? items)) (f (car items)) (for-each f (cdr items)))))

(define (caar x) (car (car x)))
(define (cadr x) (car (cdr x)))
(define (cdar x) (cdr (car x)))
(define (cddr x) (cdr (cdr x)))
(define (caaar x) (car (caar x)))
(define (caadr x) (car (cadr x)))
(define (cadar x) (car (cdar x)))
(define (caddr x) (car (cddr x)))
(define (cdaar x) (cdr (caar x)))
(define (cdadr x) (cdr (cadr x)))
(define (cddar x) (cdr (cdar x)))
(define (cdddr x) (cdr (cddr x)))
(define (caaaar x) (car (caaar x)))
(define (caaadr x) (car (caadr x)))
(define (caadar x) (car (cadar x)))
(define (caaddr x) (car (caddr x)))
(define (cadaar x) (car (cdaar x)))
(define (cadadr x) (car (cdadr x)))
(define (caddar x) (car (cddar x)))
(define (cadddr x) (car (cdddr x)))
(define (cdaaar x) (cdr (caaar x)))
(define (cdaadr x) (cdr (caadr x)))
(define (cdadar x) (cdr (cadar x)))
(define (cdaddr x) (cdr (caddr x)))
(define (cddaar x) (cdr (cdaar x)))
(define (cddadr x) (cdr (cdadr x)))
(define (cdddar x) (cdr (cddar x)))
(define (cddddr x) (cdr (cdddr x)))

(define (list-tail items k) (if (= k 0) items (list-tail (cdr items) (- k 1))))
(define (list-ref items k) (car (list-tail items k)))
(define (list-set! items k x) (set-car! (list-tail items k) x))
(define (list-copy items) (reverse (reverse items)))
(define (make-list k . fill) (vector->list (apply make-vector k fill)))

(define (%member same? x items)
  (if (null? items) #f (if (same? x (car items)) items (%member same? x (cdr items)))))

(define (%assoc same? x items)
  (if (null? items) #f (if (same? x (car (car items))) (car items) (%assoc same? x (cdr items)))))

(define (%optional rest default) (if (null? rest) default (car rest)))

(define (memq x items) (%member eq? x items))
(define (member x items . same?) (%member (%optional same? equal?) x items))
(define (assq x items) (%assoc eq? x items))
(define (assoc x items . same?) (%assoc (%optional same? equal?) x items))
(define memv memq)
(define assv assq)
